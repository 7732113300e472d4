import { type Command, InvalidArgumentError } from 'commander';
import type { AdfsOptions } from '../import/adfs/server.js';
import type { ImportOptions, Pair } from '../import/fediz/options.js';
import { parseUrl, passwordFileOption, realmsOption } from './options.js';

export function addImport(program: Command): void {
  const command = program
    .command('import')
    .description("turn another product's configuration into realms");
  addFediz(command);
  addAdfs(command);
}

function addAdfs(command: Command): void {
  command
    .command('adfs')
    .description('import from AD FS')
    .argument('<file...>', "what PowerShell exported, as CLIXML or JSON, or Microsoft's zip")
    .addOption(realmsOption())
    .option('--name <name>', "the realm's folder", 'adfs')
    .option('--url <url>', "the server's address (default: from its properties)", parseUrl)
    .option('--intranet <range>', 'a network that counts as inside; repeatable', addRanges)
    .action(async (files: string[], options: AdfsOptions) => {
      const { importAdfs } = await import('../import/adfs/import-adfs.js');
      await importAdfs(files, options);
    });
}

function addRanges(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...text.split(',').map((range) => range.trim())];
}

function addFediz(command: Command): void {
  command
    .command('fediz')
    .description('import from Apache CXF Fediz')
    .argument(
      '<file...>',
      'entities-*.xml, userClaims.xml, passwords.xml, a keystore, certificates',
    )
    .addOption(realmsOption())
    .option('--idp <realm>', 'import only the IdP with this Fediz realm')
    .option('--name <name>', "the realm's folder (default: the IdP's uri)")
    .option('--url <url>', "the realm's address (default: from the IdP's idpUrl)")
    .option('--issuer <name>', 'the issuer of its tokens, which the files do not hold')
    .option('--reply-url <realm=url>', "an application's reply address; repeatable", addPair)
    .option('--set <name=value>', 'fills the placeholder ${name}; repeatable', addPair)
    .option(
      '--properties <file>',
      'fills placeholders, and may give the keystore password and alias',
    )
    .option('--alias <alias>', 'the key to take, if the keystore has several')
    .addOption(passwordFileOption("the keystore's"))
    .action(async (files: string[], options: ImportOptions) => {
      const { importFediz } = await import('../import/fediz/import-fediz.js');
      await importFediz(files, options);
    });
}

function addPair(text: string, earlier: readonly Pair[] = []): Pair[] {
  const [, name, value] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (!name || !value) throw new InvalidArgumentError('It needs a name, then =, then a value.');
  return [...earlier, [name, value]];
}
