import type { Worker } from 'node:cluster';
import type { Snapshot, Subject } from '../../base/store/last-good.js';
import { tellWorker, type ToPrimary } from './messages.js';

/** The last good files that any worker has served, held in the primary's memory for replacements. */
export class Estate {
  private readonly snapshots = new Map<Subject, Snapshot>();

  follow(worker: Worker, { inherits }: { readonly inherits: boolean }): void {
    worker.on('message', (message: ToPrimary) => {
      if (message.kind === 'keep') this.keep(message.subject, message.snapshot);
      if (message.kind === 'starting')
        tellWorker(worker, {
          kind: 'inheritance',
          snapshots: new Map(inherits ? this.snapshots : []),
        });
    });
  }

  private keep(subject: Subject, snapshot: Snapshot | undefined): void {
    if (!snapshot) return void this.snapshots.delete(subject);
    // A slow worker may report a version that another has already replaced.
    const { readAt = -Infinity } = this.snapshots.get(subject) ?? {};
    if (snapshot.readAt >= readAt) this.snapshots.set(subject, snapshot);
  }
}
