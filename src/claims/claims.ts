/** Claims by their short names. Each holds a list of strings; an absent one is an empty list. */
export type Claims = Readonly<Record<string, readonly string[]>>;

export type ClaimEntry = readonly [name: string, values: readonly string[]];

/** Claim names come from peers, so `constructor` and the like must be names as any other. */
export function valuesOf(claims: Claims, name: string): readonly string[] {
  return (Object.hasOwn(claims, name) && claims[name]) || [];
}

/** Joins the values of entries that have the same name, in order. */
export function collectClaims(entries: Iterable<ClaimEntry>): Claims {
  const collected = new Map<string, string[]>();
  for (const [name, values] of entries) {
    const all = collected.get(name) ?? [];
    for (const value of values) all.push(value);
    collected.set(name, all);
  }
  return Object.fromEntries(collected);
}

/** A JSON object's members as claims. What is not text is written as JSON. */
export function claimsFromJson(json: object): Claims {
  const asTexts = (member: unknown): string[] =>
    (Array.isArray(member) ? member : [member])
      .filter((value) => value !== null && value !== undefined)
      .map((value) => (typeof value === 'string' ? value : JSON.stringify(value)));
  return collectClaims(Object.entries(json).map(([name, member]) => [name, asTexts(member)]));
}

/** Her `name`, and her given name with her surname. */
export function fullNamesIn(claims: Claims): string[] {
  const [[givenName], [surname]] = [valuesOf(claims, 'givenName'), valuesOf(claims, 'surname')];
  return [
    ...valuesOf(claims, 'name'),
    ...(givenName && surname ? [`${givenName} ${surname}`] : []),
  ];
}
