export type Environment = Readonly<Record<string, string | undefined>>;

const REFERENCE = /\$(\$?)\{(?:([A-Za-z_]\w*)(?::-([^}]*))?\})?/g;

/** Fills in `${NAME}` and `${NAME:-default}`. A mistyped reference must never become a secret. */
export function fillVariables(
  text: string,
  environment: Environment,
  report: (message: string) => void,
): string {
  return text.replace(REFERENCE, (whole, escape: string, name?: string, fallback?: string) => {
    if (escape) return whole.slice(1);
    const value = name && (environment[name] || fallback);
    if (value !== undefined) return value;
    report(
      name
        ? `the environment variable ${name} is not set, or is empty; set it`
        : 'write a variable as ${NAME} or ${NAME:-default}, and a literal ${ as $${',
    );
    return '';
  });
}
