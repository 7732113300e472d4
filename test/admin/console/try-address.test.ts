import { beforeAll, describe, expect, it } from 'vitest';
import { INSIDE, PERMIT } from '../../sts/rules/types.ts';
import { ALICE } from '../../support/broker.ts';
import { wiki } from '../api/client.ts';
import { startConsole } from './forms/stage.ts';

describe("the user's address on the Try page", () => {
  let at;
  beforeAll(async () => {
    const acme = {
      users: [ALICE],
      networks: { intranet: ['10.0.0.0/8'] },
      applications: [wiki('wiki', { accessRules: 'inside.rules' })],
    };
    const files = { 'acme/inside.rules': `[Type == "${INSIDE}", Value == "true"] => ${PERMIT}` };
    at = await startConsole({ realms: { acme }, files });
  });

  const from = (address) =>
    at.change('/try', { application: 'wiki', source: 'local', subject: 'alice', address });

  it('is told to the rules', async () => {
    expect((await from('10.0.0.7')).$('.done').text()).toBe('Signed in as alice.');
    expect((await from('')).$('.done')).toHaveLength(0);
  });

  it('is refused if it is none, and stays in its field', async () => {
    const { $ } = await from('office');
    expect($('form.fields').text()).toContain('Write it like 10.0.0.7');
    expect($('[name=address]').val()).toBe('office');
  });
});
