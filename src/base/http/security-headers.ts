import type { NextFunction, Request, RequestHandler, Response } from 'express';

// There is no `form-action`: browsers apply it to the redirects that follow a form, and those lead
// through trusted IdPs and applications to addresses that we cannot know.
const OWN_CONTENT = "default-src 'none'; style-src 'self'; img-src 'self' data:; base-uri 'none'";

export const CONTENT_SECURITY_POLICY = `${OWN_CONTENT}; frame-ancestors 'none'`;

/** CSP 3, 2.3.1. A URL's host may also hold `*`, `;` and `,`, which a policy reads as its own syntax. */
export const isPolicySource = (origin: string): boolean =>
  /^https?:\/\/[a-z0-9.-]+(:\d+)?$/.test(origin);

/** Addresses whose origins a page may have in its frames, or be framed by. */
export interface Framing {
  readonly frames?: readonly string[];
  readonly framers?: readonly string[];
}

/** Lets the origins of these addresses frame whatever page this response turns out to be. */
export function allowFramers(response: Response, framers: readonly string[]): void {
  const ancestors = sourcesOf(framers);
  if (!ancestors) return;
  response.locals.framers = framers;
  response.setHeader('Content-Security-Policy', `${OWN_CONTENT}; frame-ancestors ${ancestors}`);
  response.removeHeader('X-Frame-Options');
}

/** Lets one response run the script with this SHA-256 digest, and take part in these frames. */
export function allow(response: Response, digest: string, { frames, framers }: Framing): void {
  const allowed = response.locals.framers as Framing['framers'];
  const [children, ancestors] = [sourcesOf(frames), sourcesOf(framers ?? allowed)];
  const directives = [
    OWN_CONTENT,
    `frame-ancestors ${ancestors || "'none'"}`,
    `script-src 'sha256-${digest}'`,
    ...(children ? [`frame-src ${children}`] : []),
  ];
  response.setHeader('Content-Security-Policy', directives.join('; '));
  // This header cannot name origins.
  if (ancestors) response.removeHeader('X-Frame-Options');
}

function sourcesOf(urls: readonly string[] = []): string {
  const origins = new Set(urls.flatMap((url) => URL.parse(url)?.origin ?? []));
  return [...origins].filter(isPolicySource).join(' ');
}

const HEADERS = new Map([
  ['Content-Security-Policy', CONTENT_SECURITY_POLICY],
  ['Cache-Control', 'no-store'],
  ['Referrer-Policy', 'strict-origin'],
  ['X-Content-Type-Options', 'nosniff'],
  ['X-Frame-Options', 'DENY'],
]);

export function securityHeaders(_request: Request, response: Response, next: NextFunction): void {
  response.setHeaders(HEADERS);
  next();
}

/** HSTS, by the public URL: a proxy may have ended TLS. Other hosts of the domain are not ours to bind. */
export function keepToHttps(publicUrlOf: (request: Request) => string): RequestHandler {
  return (request, response, next) => {
    if (publicUrlOf(request).startsWith('https:'))
      response.setHeader('Strict-Transport-Security', 'max-age=31536000');
    next();
  };
}
