import { parseCookie } from 'cookie';

export const COOKIE = 'crossrealm-demo';

export const cookiesOf = (request) => parseCookie(request.headers.cookie ?? '');

export const browserOf = (request) => cookiesOf(request)[COOKIE];

/** Who is signed in at one sample application. */
export class Sessions {
  #byBrowser = new Map();

  start(request, session) {
    this.#byBrowser.set(browserOf(request), session);
  }

  of(request) {
    return this.#byBrowser.get(browserOf(request));
  }

  end(request) {
    this.#byBrowser.delete(browserOf(request));
  }

  /** By the name that the broker gave the session. */
  endNamed(sessionId) {
    for (const [browser, session] of this.#byBrowser) {
      if (session.sessionId === sessionId) this.#byBrowser.delete(browser);
    }
  }
}
