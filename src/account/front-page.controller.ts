import { Controller, Get } from '@nestjs/common';
import type { Answer } from '../base/http/answer.js';
import { page } from '../base/http/pages.js';
import { Realms } from '../realms/realms.js';

/** For whoever types the broker's bare address. */
@Controller()
export class FrontPageController {
  constructor(private readonly realms: Realms) {}

  /** A list of several realms would tell a stranger who the operator's tenants are. */
  @Get()
  show(): Answer {
    const [first, another] = this.realms.all;
    const realm = first && !another && !first.hasOwnUrl ? first : undefined;
    const site = { name: 'Crossrealm', url: this.realms.brokerUrl };
    return page(site, 'front', { realm: realm && { name: realm.name, url: realm.url } });
  }
}
