export interface BrowserNames {
  readonly browser?: string;
  readonly system?: string;
}

/** Only names from the library's own lists, so that no browser puts words of its choice on a page. */
export async function namesIn(userAgent: string | undefined): Promise<BrowserNames> {
  if (!userAgent) return {};
  const { getParser, BROWSER_MAP, OS_MAP } = await import('bowser');
  const parser = getParser(userAgent, true);
  const [browser, system] = [parser.getBrowserName(), parser.getOSName()];
  return {
    browser: Object.values(BROWSER_MAP).find((name) => name === browser),
    system: Object.values(OS_MAP).find((name) => name === system),
  };
}
