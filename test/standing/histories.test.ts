import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Browser } from '../support/browser.ts';
import { passTime } from '../support/clock.ts';
import { loseStore } from '../support/failing-store.ts';
import { lacks } from '../support/tools.ts';
import { Model } from './model.ts';
import { CAROL, firstPlan, startStage } from './stage.ts';

// HISTORIES=50 plays more of them, and SEED others.
const SEED = Number(process.env.SEED ?? 14);
const HISTORIES = Number(process.env.HISTORIES ?? 2);
const STEPS = 120;

const USERS = ['alice', 'bob', CAROL];
const APPLICATIONS = ['portal', 'phone', 'wiki', 'api'];
const PARTIES = Object.keys(firstPlan());
const UNTHROTTLED = { limits: { failuresPerUserAndAddress: 1000, failuresPerUser: 1000 } };

/** Plays steps against a broker and the model, and compares them at each use. */
class Player {
  model = new Model();
  plans = [firstPlan()];
  browsers = [0, 1, 2].map(() => ({ browser: new Browser() }));
  story = [];
  seen = { issued: 0, refused: 0 };

  constructor(stage, store, dice) {
    Object.assign(this, { stage, store, dice });
  }

  pick = (choices) => choices[this.dice.pop() % choices.length];

  /** The steps, each as often as it should come. */
  steps = [
    ...Array(5).fill('signIn'),
    ...Array(3).fill('singleSignOn'),
    ...Array(4).fill('edit'),
    ...Array(2).fill('use'),
    ...Array(2).fill('restore'),
    ...Array(2).fill('outage'),
    'credential',
    'signOut',
    'endByApi',
  ];

  async play() {
    for (let count = 1; count <= STEPS; count++) {
      await this[count % 40 === 0 ? 'restart' : this.pick(this.steps)]();
      await this.use();
    }
    await this.apply(firstPlan());
    for (const thing of this.model.things.filter(({ uses }) => uses)) await this.use(thing);
  }

  compare(what, outcome, isAllowed, hasRole) {
    this.story.push(`${what}: ${isAllowed ? 'issued' : 'refused'}`);
    const seen = { isIssued: outcome.isIssued, isUnavailable: outcome.isUnavailable };
    expect(seen, this.story.join('\n')).toEqual({ isIssued: isAllowed, isUnavailable: false });
    if (isAllowed && hasRole !== undefined)
      expect(outcome.hasRole, this.story.join('\n')).toBe(hasRole);
    this.seen[isAllowed ? 'issued' : 'refused']++;
    return isAllowed;
  }

  async signIn() {
    const { model } = this;
    const [place, user] = [this.pick(this.browsers), this.pick(USERS)];
    const id = this.pick(APPLICATIONS.slice(0, 3));
    const password = this.pick([model.plan[user]?.password, model.plan[user]?.password, 0]) ?? 0;
    const isProved = model.isServed(user) && password === (model.plan[user]?.password ?? password);
    const isSignedIn = isProved && model.isServed(id);
    if (isSignedIn && !(place.session?.isAlive && place.session.user === user)) {
      model.end((thing) => thing === place.session);
      place.session = model.add({ user });
      place.session.vouchedIn = place.session;
    }
    if (isSignedIn) place.session.tookRole = Boolean(model.plan.partner?.hasRole);
    await this.arrive(place, id, isSignedIn, { user, password, isForced: true });
  }

  async singleSignOn() {
    const [place, id] = [this.pick(this.browsers), this.pick(['portal', 'phone'])];
    await this.arrive(place, id, this.model.signsIn(place.session), {});
  }

  async arrive({ browser, session }, id, isSignedIn, how) {
    const isOffline = id !== 'wiki' && this.pick([true, false]);
    const outcome = await this.stage.signIn(browser, id, { ...how, isOffline });
    const what = `${how.user ?? `the session of ${session?.user}`} at ${id}`;
    if (!this.compare(what, outcome, isSignedIn && this.model.allows(session, id))) return;
    const kept = { user: session.user, applications: [id], vouchedIn: { ...session } };
    if (id === 'wiki') return this.keepToken({ ...kept, session }, id, outcome.token);
    const grant = isOffline ? { ...kept, isOffline } : { ...kept, session, vouchedIn: session };
    this.keepCode(this.model.add(grant), id, outcome.code);
  }

  /** Each use is `[name, request, the applications that must admit the user, what comes of it]`. */
  keepCode(grant, id, code) {
    const { stage } = this;
    let tokens;
    const keep = (outcome) => {
      tokens = outcome.tokens;
      grant.staleAt = undefined;
      grant.uses = [
        ['refresh', () => stage.refresh(id, tokens), [id], keep],
        ['userinfo', () => stage.userinfo(tokens), [id]],
        ...(id === 'portal' ? [this.exchangeOf(grant, id, () => tokens)] : []),
      ];
    };
    grant.staleAt = Date.now() + 30_000;
    grant.uses = [['code', () => stage.redeem(id, code), [id], keep]];
  }

  keepToken(facts, id, token) {
    const thing = this.model.add(facts);
    thing.uses = [
      ['validate', () => this.stage.validate(token), [id]],
      ...(id === 'wiki' ? [this.exchangeOf(thing, id, () => token)] : []),
    ];
  }

  exchangeOf({ user, session, vouchedIn }, id, token) {
    const keep = (outcome) => {
      const facts = { user, session, vouchedIn: { ...vouchedIn }, applications: ['api', 'portal'] };
      this.keepToken(facts, 'api', outcome.token);
    };
    return ['exchange', () => this.stage.exchange(token()), [id, 'api'], keep];
  }

  async credential() {
    const user = this.pick(['alice', 'bob']);
    const outcome = await this.stage.credential(user, this.model.plan[user]?.password);
    if (!this.compare(`${user} at the STS`, outcome, this.model.isServed(user))) return;
    const keep = ({ token }) => this.keepToken({ user, applications: ['api'] }, 'api', token);
    this.model.add({ user, uses: [['buy', () => this.stage.buy(outcome.token), ['api'], keep]] });
  }

  /** Of the latest things, so that the dead do not crowd out the living. */
  anyThing() {
    const held = this.model.things.filter(({ uses }) => uses);
    return this.pick(held.slice(-this.pick([3, 8, 1000])));
  }

  async use(thing = this.anyThing(), chosen = thing && this.pick(thing.uses)) {
    if (!thing || thing.staleAt < Date.now()) return;
    const { model } = this;
    const [name, request, applications, keep] = chosen;
    const isAllowed =
      model.allows(thing, ...applications) && (name !== 'exchange' || model.isServed('portal'));
    const what = `${name} of thing ${model.things.indexOf(thing)}, ${thing.user}'s`;
    const outcome = await request();
    const hasRole = name === 'validate' ? undefined : model.hasRole(thing);
    if (this.compare(what, outcome, isAllowed, hasRole)) keep?.(outcome);
    else if (name === 'code') thing.uses = undefined;
  }

  async signOut() {
    const { browser, session } = this.pick(this.browsers);
    if (!this.model.signsIn(session)) return;
    this.story.push(`${session.user} signs out`);
    expect(await this.stage.signOut(browser), this.story.join('\n')).toBe(true);
    this.model.end((thing) => thing === session);
  }

  edited() {
    const { plan } = this.model;
    const broken = PARTIES.filter((id) => !plan[id]?.enabled);
    const id = this.pick(this.pick([PARTIES, broken.length > 0 ? broken : PARTIES]));
    const party = plan[id];
    if (!party?.enabled) return { ...plan, [id]: { ...(party ?? firstPlan()[id]), enabled: true } };
    const flag = APPLICATIONS.includes(id) ? 'needsRole' : 'hasRole';
    const narrowed = { ...party, [flag]: !party[flag] };
    const renewed = 'password' in party ? { ...party, password: 1 - party.password } : narrowed;
    const changes = [undefined, { ...party, enabled: false }, renewed, narrowed, narrowed];
    return { ...plan, [id]: this.pick(changes) };
  }

  edit = () => this.apply(this.edited());

  restore = () => this.apply(this.pick([this.plans[0], this.pick(this.plans)]));

  async apply(plan, write = this.stage.edit) {
    const changed = PARTIES.filter((id) => plan[id] !== this.model.plan[id]);
    this.story.push(`edit ${changed.map((id) => `${id} ${JSON.stringify(plan[id])}`).join(', ')}`);
    await write({ ...plan, more: UNTHROTTLED });
    this.model.change(plan);
    this.plans.push(plan);
  }

  async endByApi() {
    const id = this.pick([...PARTIES, CAROL]);
    const isUser = USERS.includes(id);
    const list = isUser ? this.pick(['access', 'sessions']) : 'access';
    const name = isUser ? 'subject' : id === 'partner' ? 'trustedIdp' : 'application';
    this.story.push(`DELETE /${list}?${name}=${id}`);
    const { status } = await this.stage.admin.delete(`/realms/acme/${list}?${name}=${id}`);
    // A user who has left the file may still be found by what she held.
    const isKnown = this.model.plan[id === CAROL ? 'partner' : id];
    expect(isKnown ? [200] : isUser ? [200, 404] : [404]).toContain(status);
    if (list === 'access') this.model.endParty(id);
    else this.model.end(({ user, isOffline }) => user === id && !isOffline);
  }

  async restart() {
    this.story.push('restart');
    await this.apply(this.pick([this.model.plan, this.edited()]), this.stage.restart);
    if (this.store === 'memory') this.model.end(() => true);
  }

  /** The store goes in the middle of a request, the file may change meanwhile, and the client retries. */
  async outage() {
    const thing = this.anyThing();
    if (!thing || thing.staleAt < Date.now()) return;
    const chosen = this.pick(thing.uses);
    const [name, request, applications, keep] = chosen;
    const outage = loseStore({
      at: this.pick([1, 2, 3, 5, 8]),
      takesEffect: this.pick([true, false]),
    });
    let outcome;
    try {
      outcome = await request();
      this.story.push(`the store goes during ${name}, at ${outage.failedAt}`);
      if (outcome.isIssued) {
        expect(this.model.allows(thing, ...applications), this.story.join('\n')).toBe(true);
        keep?.(outcome);
      } else if (name === 'code' && !outcome.isUnavailable) thing.uses = undefined;
      const before = this.model.plan;
      if (this.pick([true, false])) await this.edit();
      if (this.pick([true, false])) await this.apply(before);
    } finally {
      outage.end();
    }
    await passTime(1000);
    if (outcome.isUnavailable) await this.use(thing, chosen);
  }
}

describe.each(['memory', 'redis'])('random histories, in %s', (store) => {
  const seeds = Array.from(
    { length: HISTORIES },
    (_, at) => SEED + at + (store === 'redis' ? 1000 : 0),
  );

  it.skipIf(store === 'redis' && lacks('redis-server')).each(seeds)(
    'issues what the model allows and nothing else, with seed %i',
    { timeout: 240_000 },
    async (seed) => {
      const stage = await startStage({ store, plan: { ...firstPlan(), more: UNTHROTTLED } });
      const dice = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 30 * STEPS });
      const player = new Player(stage, store, dice);
      await player.play();
      await stage.broker.stop();
      expect(Math.min(player.seen.issued, player.seen.refused)).toBeGreaterThan(15);
    },
  );
});
