import {
  type CanActivate,
  createParamDecorator,
  type ExecutionContext,
  Injectable,
  SetMetadata,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import type { Request } from 'express';
import { PerRequest } from '../../base/http/per-request.js';
import type { Realm } from '../../realms/realm.js';
import type { Admin } from '../access/admin.js';
import { Admins } from '../access/admins.js';
import { CatchUp } from '../access/catch-up.js';
import { ConsoleSessions } from '../access/console-sessions.js';
import { ServedRealms } from '../services/served-realms.js';
import { type Report, Reports } from './reports.js';

/** One request by an admin. */
export interface ConsoleVisit {
  readonly request: Request;
  readonly admin: Admin;
  /** The same for the whole console session. */
  readonly csrf: string;
  /** What the form that led here has done. */
  readonly reports: readonly Report[];
  /** The console's address. */
  readonly url: string;
  readonly realm?: Realm;
}

/** A request about a realm that the admin may view. */
export interface RealmVisit extends ConsoleVisit {
  readonly realm: Realm;
}

export const IN_CONSOLE_REALM = 'admin/realms/:realm';

const FOR_HELPDESK = 'open to helpdesk';

/** For a controller or a route that shows people or their sign-ins, and no settings. */
export const OpenToHelpdesk = (): ClassDecorator & MethodDecorator =>
  SetMetadata(FOR_HELPDESK, true);

const visits = new PerRequest<ConsoleVisit>();

/** Lets in admins only, and to a route with a `:realm` only those who may view it. */
@Injectable()
export class ConsoleGuard implements CanActivate {
  constructor(
    private readonly admins: Admins,
    private readonly consoleSessions: ConsoleSessions,
    private readonly served: ServedRealms,
    private readonly reports: Reports,
    private readonly catchUp: CatchUp,
    private readonly reflector: Reflector,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const request = context.switchToHttp().getRequest<Request<{ realm?: string }>>();
    const admin = await this.admins.identify(request);
    const csrf = this.consoleSessions.csrfToken(request);
    const reports = await this.reports.namedIn(request, csrf);
    const visit = { request, admin, csrf, reports, url: this.consoleSessions.url };
    visits.set(request, visit);

    const { realm: id } = request.params;
    await this.catchUp.before(request, id);
    if (id === undefined) return true;
    const route = [context.getHandler(), context.getClass()];
    const realm = this.reflector.getAllAndOverride<boolean>(FOR_HELPDESK, route)
      ? this.served.toSeePeople(admin, id)
      : this.served.toView(admin, id);
    visits.set(request, { ...visit, realm });
    return true;
  }
}

export function findConsoleVisit(request: Request): ConsoleVisit | undefined {
  return visits.get(request);
}

export const AdminVisit = createParamDecorator((_data: unknown, context: ExecutionContext) =>
  visits.get(context.switchToHttp().getRequest<Request>()),
);
