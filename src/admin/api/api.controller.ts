import { All, Controller, Inject, Req } from '@nestjs/common';
import type { Request } from 'express';
import { z } from 'zod';
import type { Answer } from '../../base/http/answer.js';
import { Audit } from '../../base/log/audit.js';
import { RealmWatcher } from '../../realms/realm-watcher.js';
import type { Admin } from '../access/admin.js';
import { Admins } from '../access/admins.js';
import { CatchUp } from '../access/catch-up.js';
import { dispatch } from './dispatch.js';
import { openApiDocument } from './openapi.js';
import { ALL_GROUPS } from './operation-groups.js';
import { API_PATH, type Operation, type OperationGroup } from './operation.js';
import { problem } from './problem.js';

/** Every request to the API comes in here, and nothing is routed until its admin is known. */
@Controller()
export class ApiController {
  private readonly operations: readonly Operation[];

  constructor(
    private readonly admins: Admins,
    private readonly audit: Audit,
    private readonly catchUp: CatchUp,
    @Inject(ALL_GROUPS) groups: readonly OperationGroup[],
    { realmsFolder }: RealmWatcher,
  ) {
    this.operations = [
      ...groups.flatMap(({ operations }) => operations),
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
      await this.catchUp.before(request, /\/realms\/([\w.-]+)/.exec(request.path)?.[1]);
      return await dispatch(this.operations, admin, request);
    } catch (error) {
      return problem(this.audit.refused(error, { admin: admin?.name }), admin !== undefined);
    }
  }
}
