import { readFileSync } from 'node:fs';
import { Controller, Get, Req } from '@nestjs/common';
import type { Request } from 'express';
import { Refusal } from '../base/errors/refusal.js';
import { type Answer, content, withHeaders } from '../base/http/answer.js';
import { VIEWS } from '../base/http/pages.js';
import type { Realm } from '../realms/realm.js';
import { CurrentVisit, findVisit, IN_REALM, type Visit } from '../realms/visit.js';

const STYLES = readFileSync(new URL('style.css', VIEWS), 'utf8');
const CACHED = { 'Cache-Control': 'public, max-age=300' };

@Controller()
export class AssetsController {
  @Get(['assets/style.css', `${IN_REALM}/assets/style.css`])
  styles(@Req() request: Request): Answer {
    const color = findVisit(request)?.realm.color;
    const theme = color ? `:root { --brand: ${color}; --on-brand: ${textOn(color)}; }\n` : '';
    return withHeaders(content('css', STYLES + theme), CACHED);
  }

  @Get(`${IN_REALM}/assets/logo`)
  logo(@CurrentVisit() { realm }: Visit): Answer {
    return served(realm, 'logo');
  }

  @Get(`${IN_REALM}/assets/dark-logo`)
  darkLogo(@CurrentVisit() { realm }: Visit): Answer {
    return served(realm, 'darkLogo');
  }

  @Get(`${IN_REALM}/assets/realm.css`)
  stylesheet(@CurrentVisit() { realm }: Visit): Answer {
    return served(realm, 'stylesheet');
  }
}

function served(realm: Realm, setting: 'logo' | 'darkLogo' | 'stylesheet'): Answer {
  const file = realm[setting];
  if (!file) throw new Refusal('not_found', `the realm has no ${setting}`);
  return withHeaders(content(file.type, file.bytes), CACHED);
}

/** Black or white, whichever has the greater contrast by WCAG's formula. */
function textOn(color: string): string {
  const linear = (offset: number): number => {
    const channel = Number.parseInt(color.slice(offset, offset + 2), 16) / 255;
    return channel <= 0.04045 ? channel / 12.92 : ((channel + 0.055) / 1.055) ** 2.4;
  };
  return 0.2126 * linear(1) + 0.7152 * linear(3) + 0.0722 * linear(5) > 0.179 ? '#000' : '#fff';
}
