import { beforeAll, describe, expect, it } from 'vitest';
import { ALICE } from '../../support/broker.ts';
import { wiki } from '../api/client.ts';
import { startConsole } from './forms/stage.ts';

const many = (length, make) => Array.from({ length }, (_, count) => make(count));

describe('what would bury the rest of a console page', () => {
  let at;
  beforeAll(async () => {
    const acme = {
      users: [{ ...ALICE, claims: { role: many(200, (count) => `role-${count}`) } }],
      applications: [wiki('wiki', { claims: ['role'] })],
      trustedIdps: many(30, (count) => ({
        id: `idp${count}`,
        preset: 'github',
        clientId: 'acme',
        clientSecret: 'secret',
        domains: ['partner.example'],
      })),
    };
    at = await startConsole({ realms: { acme } });
  });

  const unfolded = ({ $ }, selector) => $(selector).length - $(`details ${selector}`).length;

  it("is folded among a realm's warnings", async () => {
    const { $ } = await at.open('');
    expect($('.caution > ul > li')).toHaveLength(5);
    expect($('.caution details').text()).toContain('idp29');
  });

  it("is folded among a version's differences", async () => {
    const page = await at.browser.open((await at.open('/history')).$('#versions a').attr('href'));
    expect(unfolded(page, '.difference')).toBe(10);
    expect(page.$('details .difference').text()).toContain('idp29');
  });

  it("is folded among a claim's values in Try", async () => {
    const { $ } = await at.change('/try', {
      application: 'wiki',
      source: 'local',
      subject: 'alice',
    });
    expect($('#sent summary').text()).toBe('190 more');
    expect($('#sent details').text()).toContain('role-199');
  });
});
