import type { Audit } from './audit.js';

/** Each is also the name of its event in the log. */
export type AlarmName =
  | 'keys_unreadable'
  | 'keys_replaced'
  | 'events_not_written'
  | 'events_cut_short'
  | 'history_not_written'
  | 'node_keys_differ'
  | 'node_files_differ'
  | 'mail_server_failing';

export interface Alarm {
  readonly name: AlarmName;
  /** Absent if it is about the list of admins. */
  readonly realm?: string;
  /** What is wrong, and the remedy. A viewer of the realm may read it. */
  readonly detail: string;
}

/** What stays wrong until an operator acts. The log, the metrics and the console all show these. */
export class Alarms {
  private readonly byRealm = new Map<string | undefined, Map<AlarmName, Alarm>>();

  constructor(private readonly audit: Audit) {}

  get all(): Alarm[] {
    return [...this.byRealm.keys()].flatMap((realm) => this.in(realm));
  }

  in(realm: string | undefined): Alarm[] {
    return [...(this.byRealm.get(realm)?.values() ?? [])];
  }

  /** It is logged once, however often it is raised. */
  raise(name: AlarmName, realm: string | undefined, detail: string): void {
    const raised = this.byRealm.get(realm) ?? new Map<AlarmName, Alarm>();
    if (raised.get(name)?.detail !== detail) this.audit.warn(name, { realm, detail });
    this.byRealm.set(realm, raised.set(name, { name, realm, detail }));
  }

  clear(name: AlarmName, realm: string | undefined): void {
    const raised = this.byRealm.get(realm);
    if (raised?.delete(name)) this.audit.record('alarm_cleared', { realm, alarm: name });
    if (raised?.size === 0) this.byRealm.delete(realm);
  }
}
