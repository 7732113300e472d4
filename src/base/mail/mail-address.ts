const MAX_LENGTH = 254;

// Nothing that a header or an SMTP command reads as its own syntax, so one address never becomes two.
const ADDRESS = /^[^\s\p{C}@<>()[\]\\,;:"]+@[\p{L}\p{N}][\p{L}\p{M}\p{N}.-]*$/u;

export interface Mailbox {
  readonly name?: string;
  readonly address: string;
}

export const isMailAddress = (text: string): boolean =>
  text.length <= MAX_LENGTH && ADDRESS.test(text);

/** Reads `sso@acme.example`, or `Acme <sso@acme.example>`. */
export function mailboxIn(text: string): Mailbox | undefined {
  const [, name, address = text] = /^"?([^\p{Cc}"<>]*)"? ?<(.*)>$/u.exec(text) ?? [];
  return isMailAddress(address) ? { name: name?.trim() || undefined, address } : undefined;
}
