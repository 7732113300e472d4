import { All, Controller, Req } from '@nestjs/common';
import type { Request } from 'express';
import { z } from 'zod';
import type { Answer } from '../../base/http/answer.js';
import { Audit } from '../../base/log/audit.js';
import { RealmWatcher } from '../../realms/realm-watcher.js';
import { Realms } from '../../realms/realms.js';
import type { Admin } from '../access/admin.js';
import { Admins } from '../access/admins.js';
import { Configuration } from '../services/configuration.js';
import { Previews } from '../services/effect/previews.js';
import { SignInExport } from '../services/effect/sign-in-export.js';
import { TraceTests } from '../services/effect/trace-tests.js';
import { EventReports } from '../services/event-reports.js';
import { Factors } from '../services/factors.js';
import { History } from '../services/history.js';
import { Invitations } from '../services/invitations.js';
import { KeyManagement } from '../services/key-management.js';
import { Overview } from '../services/overview.js';
import { PastedFiles } from '../services/pasted-files.js';
import { People } from '../services/people/people.js';
import { UserStates } from '../services/people/user-states.js';
import { RealmLifecycle } from '../services/realm-lifecycle.js';
import { Restores } from '../services/restores.js';
import { SignIns } from '../services/sign-ins.js';
import { Users } from '../services/users.js';
import { factorOperations, linkOperations } from './account-operations.js';
import { DiagnosisOperations } from './diagnosis-operations.js';
import { dispatch } from './dispatch.js';
import { effectOperations, withPreviews } from './effect-operations.js';
import { eventOperations } from './event-operations.js';
import { historyOperations } from './history-operations.js';
import { lifecycleOperations } from './lifecycle-operations.js';
import { openApiDocument } from './openapi.js';
import { API_PATH, type Operation } from './operation.js';
import { PeerStatuses } from './peer-statuses.js';
import { peopleOperations } from './people-operations.js';
import { problem } from './problem.js';
import { editingOperations, overviewOperations } from './realm-operations.js';
import { keyOperations, signInOperations } from './state-operations.js';

/** Every request to the API comes in here, and nothing is routed until its admin is known. */
@Controller()
export class ApiController {
  private readonly operations: readonly Operation[];

  constructor(
    private readonly admins: Admins,
    private readonly audit: Audit,
    overview: Overview,
    configuration: Configuration,
    users: Users,
    invitations: Invitations,
    factors: Factors,
    people: People,
    states: UserStates,
    files: PastedFiles,
    peers: PeerStatuses,
    eventReports: EventReports,
    history: History,
    restores: Restores,
    lifecycle: RealmLifecycle,
    keys: KeyManagement,
    signIns: SignIns,
    previews: Previews,
    signInExport: SignInExport,
    traceTests: TraceTests,
    diagnosis: DiagnosisOperations,
    private readonly realms: Realms,
    private readonly watcher: RealmWatcher,
  ) {
    const { realmsFolder } = watcher;
    this.operations = [
      ...overviewOperations(overview),
      ...withPreviews(
        previews,
        editingOperations(configuration, users, files).map((one) => peers.withWarnings(one)),
      ),
      ...peers.operations,
      ...effectOperations(signInExport, traceTests),
      ...lifecycleOperations(lifecycle),
      ...linkOperations(invitations),
      ...factorOperations(factors),
      ...eventOperations(eventReports),
      ...peopleOperations(people, states),
      ...withPreviews(previews, historyOperations(history, restores)),
      ...keyOperations(keys),
      ...signInOperations(signIns),
      ...diagnosis.all,
      {
        name: 'getOpenApi',
        method: 'GET',
        path: '/openapi.json',
        summary: 'This document',
        gives: z.looseObject({}),
        run: async () => ({ body: openApiDocument(this.operations, realmsFolder) }),
      },
    ];
  }

  @All([API_PATH, `${API_PATH}/{*rest}`])
  async serve(@Req() request: Request): Promise<Answer> {
    let admin: Admin | undefined;
    try {
      admin = await this.admins.identify(request);
      // Another node may have made the realm a moment ago.
      const [, id] = /\/realms\/([\w.-]+)/.exec(request.path) ?? [];
      if (id && !this.realms.get(id)) await this.watcher.catchUp(id);
      return await dispatch(this.operations, admin, request);
    } catch (error) {
      return problem(this.audit.refused(error, { admin: admin?.name }), admin !== undefined);
    }
  }
}
