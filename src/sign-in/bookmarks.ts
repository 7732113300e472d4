import { randomInt } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { compactDecrypt, CompactEncrypt } from 'jose';
import { PerRequest } from '../base/http/per-request.js';
import { DAY } from '../base/text/time.js';
import { Keyring } from '../keys/keyring.js';
import type { Visit } from '../realms/visit.js';
import { bookmarkId, followBookmark, followedId } from './bookmark-ids.js';
import type { SignInRequest } from './sign-in-request.js';

const LIFETIME = DAY;

// Proxies refuse large headers, and a browser that had too many cookies would stay locked out. So
// the names are fixed, however many tabs start at once.
const COOKIES = ['bookmark.0', 'bookmark.1', 'bookmark.2', 'bookmark.3'];
const MAX_COOKIE_BYTES = 1800;
const MAX_BYTES_OF_ALL_COOKIES = 5000;

/**
 * What a user wanted, which outlasts her login. It proves nothing: all that it can do is begin a
 * new login, as its application's link did.
 */
export interface Bookmark {
  readonly id: string;
  readonly applicationId?: string;
  /** As the adapter checked it. Absent once it is answered, or if it is too large for a cookie. */
  readonly request?: SignInRequest;
  readonly isAnswered?: boolean;
  readonly outcomePath?: string;
  /** The trusted IdP that ended its latest login with a no, as after Cancel there. */
  readonly declinedAt?: string;
  readonly languages?: readonly string[];
  /** When its latest login began. */
  readonly startedAt: number;
  /** Starting again does not move this. */
  readonly endsAt: number;
}

interface Slot {
  readonly name: string;
  readonly bookmark?: Bookmark;
}

const drafts = new PerRequest<SignInRequest | undefined>();

/** Bookmarks are sealed into the browser's cookies, so they take no room in the store. */
@Injectable()
export class Bookmarks {
  constructor(private readonly keyring: Keyring) {}

  /** Most requests are answered at once, and need none. Nobody sees a passive one. */
  draft({ request }: Visit, asked: SignInRequest): void {
    if (!asked.demands.passive) drafts.set(request, { ...asked, picked: undefined });
  }

  /** Hands the draft to the browser, if there is one. */
  async keep(visit: Visit): Promise<void> {
    const request = drafts.get(visit.request);
    if (!request) return;
    drafts.set(visit.request, undefined);
    const [id, now, slots] = [bookmarkId(visit), Date.now(), await this.slots(visit)];
    const own = slots.find(({ bookmark }) => bookmark?.id === id);
    await this.write(visit, (own ?? spareOf(slots)).name, {
      id,
      applicationId: request.application?.id,
      request,
      outcomePath: request.outcomePath,
      languages: request.languages,
      startedAt: now,
      endsAt: own?.bookmark?.endsAt ?? now + LIFETIME,
    });
  }

  /** The application has had its answer, and would refuse a second one to the same request. */
  async markAnswered(visit: Visit): Promise<void> {
    const { name, bookmark } = (await this.followedSlot(visit)) ?? {};
    if (name && bookmark)
      await this.write(visit, name, { ...bookmark, request: undefined, isAnswered: true });
  }

  async markDeclined(visit: Visit, idpId: string): Promise<void> {
    const { name, bookmark } = (await this.followedSlot(visit)) ?? {};
    if (name && bookmark) await this.write(visit, name, { ...bookmark, declinedAt: idpId });
  }

  /** That of the sign-in which the request is about. */
  async followed(visit: Visit): Promise<Bookmark | undefined> {
    return (await this.followedSlot(visit))?.bookmark;
  }

  /** Takes a request that names no sign-in to be about the latest that has no answer. */
  async followLatest(visit: Visit): Promise<void> {
    const slots = oldestFirst(await this.slots(visit));
    const latest = slots.findLast(({ bookmark }) => bookmark && !bookmark.isAnswered)?.bookmark;
    if (latest) followBookmark(visit, latest.id);
  }

  private async followedSlot(visit: Visit): Promise<Slot | undefined> {
    const id = followedId(visit);
    return id ? (await this.slots(visit)).find(({ bookmark }) => bookmark?.id === id) : undefined;
  }

  private slots(visit: Visit): Promise<Slot[]> {
    return Promise.all(
      COOKIES.map(async (name) => ({ name, bookmark: await this.read(visit, name) })),
    );
  }

  private async read(visit: Visit, name: string): Promise<Bookmark | undefined> {
    const sealed = visit.cookies.get(name);
    if (!sealed) return undefined;
    const only = { keyManagementAlgorithms: ['dir'], contentEncryptionAlgorithms: ['A256GCM'] };
    const opened = await compactDecrypt(sealed, await this.key(visit), only).catch(() => undefined);
    const bookmark = opened && (JSON.parse(Buffer.from(opened.plaintext).toString()) as Bookmark);
    return bookmark && Date.now() < bookmark.endsAt ? bookmark : undefined;
  }

  private async write(visit: Visit, name: string, bookmark: Bookmark): Promise<void> {
    const { request, cookies } = visit;
    const sealed = await new CompactEncrypt(Buffer.from(JSON.stringify(bookmark)))
      .setProtectedHeader({ alg: 'dir', enc: 'A256GCM' })
      .encrypt(await this.key(visit));
    const others = (request.headers.cookie?.length ?? 0) - (cookies.get(name)?.length ?? 0);
    const room = Math.min(MAX_COOKIE_BYTES, MAX_BYTES_OF_ALL_COOKIES - others);
    if (bookmark.request && sealed.length > room)
      return this.write(visit, name, { ...bookmark, request: undefined });
    cookies.set(name, sealed, bookmark.endsAt - Date.now());
  }

  /** A bookmark of another realm, or of another version, does not open. */
  private async key({ realm }: Visit): Promise<Buffer> {
    const keys = await this.keyring.of(realm);
    return Buffer.from(keys.pseudonym('bookmark', 'version 1', realm.id, realm.url), 'hex');
  }
}

/** Tabs that start at the same moment see the same free slots, so each takes one by chance. */
function spareOf(slots: readonly Slot[]): Slot {
  const free = slots.filter(({ bookmark }) => !bookmark);
  if (free.length > 0) return free[randomInt(free.length)]!;
  const taken = oldestFirst(slots);
  return taken.find(({ bookmark }) => bookmark?.isAnswered) ?? taken[0]!;
}

const oldestFirst = (slots: readonly Slot[]): Slot[] =>
  slots.toSorted((one, other) => (one.bookmark?.startedAt ?? 0) - (other.bookmark?.startedAt ?? 0));
