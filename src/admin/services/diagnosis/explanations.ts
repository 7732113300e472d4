import { Inject, Injectable } from '@nestjs/common';
import { displayName, type Peer } from '../../../peers/peer.js';
import { Peers } from '../../../peers/peers.js';
import { type Protocol, protocolNameOf, SERVED_PROTOCOLS } from '../../../protocols/protocol.js';
import type { Realm } from '../../../realms/realm.js';
import { schemasAt } from '../../../realms/schema/walk.js';
import { explanationOf, type Failure, type Setting } from '../../../trace/explanation.js';
import { ConsoleSessions } from '../../access/console-sessions.js';
import type { LinkedExplanation } from './schemas.js';

const PATHS = { application: 'applications', trustedIdp: 'trusted-idps' } as const;

/** Explains a failure by its peers' names, with the address of each field that could mend it. */
@Injectable()
export class Explanations {
  constructor(
    private readonly peers: Peers,
    private readonly consoleSessions: ConsoleSessions,
    @Inject(SERVED_PROTOCOLS) private readonly protocols: readonly Protocol[],
  ) {}

  async of(realm: Realm, failure: Failure): Promise<LinkedExplanation | undefined> {
    const { application: applicationId = '', source = '' } = failure;
    const application = await this.peers.applications.withId(realm, applicationId);
    const trustedIdp = await this.peers.trustedIdps.withId(realm, source);
    const explanation = explanationOf(failure, {
      application: application ? displayName(application) : failure.application,
      idp: trustedIdp && displayName(trustedIdp),
    });
    if (!explanation) return undefined;
    const settings = explanation.settings
      .filter(
        ({ of, path }) => of === 'realm' || this.has(of, { application, trustedIdp }[of], path),
      )
      .map((setting) => ({ ...setting, url: this.urlOf(realm, setting) }));
    return { ...explanation, settings };
  }

  private has(side: keyof typeof PATHS, peer: Peer | undefined, path: string): boolean {
    const section = this.protocols.find((one) => protocolNameOf(one) === peer?.protocol)?.[side];
    return section !== undefined && schemasAt([section.schema], path).length > 0;
  }

  private urlOf(realm: Realm, { of, id = '', path }: Setting): string {
    const page = of === 'realm' ? 'settings' : `${PATHS[of]}/${encodeURIComponent(id)}/edit`;
    return `${this.consoleSessions.url}/realms/${encodeURIComponent(realm.id)}/${page}#field-${path}`;
  }
}
