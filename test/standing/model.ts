import { CAROL, firstPlan } from './stage.ts';

// Who may get what. It knows nothing of marks, indexes or stores: a thing is dead from the moment
// that one of its parties is ended, and is otherwise judged by the plan as it now is.

const partyOf = (user) => (user === CAROL ? 'partner' : user);

export class Model {
  plan = firstPlan();
  /** Sessions too. Each has a `user`, its `applications`, and perhaps the `session` that it follows. */
  things = [];

  add(thing) {
    const added = { applications: [], isAlive: true, ...thing };
    this.things.push(added);
    return added;
  }

  end(isMeant) {
    for (const thing of this.things) if (isMeant(thing)) thing.isAlive = false;
  }

  endParty(id) {
    this.end(({ user, applications }) => [user, partyOf(user), ...applications].includes(id));
  }

  change(plan) {
    const proof = (party) => party?.enabled && `${party.password}`;
    for (const id of Object.keys(firstPlan()))
      if (proof(this.plan[id]) !== proof(plan[id])) this.endParty(id);
    this.plan = plan;
  }

  isServed(id) {
    return Boolean(this.plan[partyOf(id)]?.enabled);
  }

  /** An IdP's claim that was not taken at sign-in is not known later. */
  hasRole({ user, vouchedIn }) {
    return Boolean(this.plan[partyOf(user)]?.hasRole) && (user !== CAROL || vouchedIn.tookRole);
  }

  /** A session that lacks a claim which is now taken goes back to its IdP. */
  signsIn(session) {
    const isBehind = session?.user === CAROL && this.plan.partner?.hasRole && !session.tookRole;
    return Boolean(session?.isAlive) && !isBehind;
  }

  /** Whether this thing gets a token for each of these applications. */
  allows(thing, ...applications) {
    const admits = (id) => this.isServed(id) && (!this.plan[id].needsRole || this.hasRole(thing));
    return thing.isAlive && (thing.session?.isAlive ?? true) && applications.every(admits);
  }
}
