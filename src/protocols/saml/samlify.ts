/** Loaded on first use, so that a broker with no SAML peer never pays for it. */
export async function samlify(): Promise<typeof import('samlify')> {
  return (await import('samlify')).default;
}
