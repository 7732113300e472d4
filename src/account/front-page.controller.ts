import { Controller, Get, Req } from '@nestjs/common';
import type { Request } from 'express';
import type { Answer } from '../base/http/answer.js';
import { pickedLanguage, switchUrl } from '../base/http/language-choice.js';
import { page } from '../base/http/pages.js';
import { Realms } from '../realms/realms.js';
import { frontSite, onlyRealm } from './front-site.js';

/** For whoever types the broker's bare address. */
@Controller()
export class FrontPageController {
  constructor(private readonly realms: Realms) {}

  @Get()
  show(@Req() request: Request): Answer {
    const [site, realm] = [frontSite(this.realms), onlyRealm(this.realms)];
    // A realm has cookies of its own, so the link takes the user's pick along.
    const picked = pickedLanguage(site, request);
    const link = realm && {
      name: realm.name,
      url: picked ? switchUrl(realm, picked, '/') : `${realm.url}/`,
    };
    return page(site, 'front', { realm: link, here: '/' });
  }
}
