import type { Response } from 'express';

/** What to send to the client. Flows and adapters return one, and never touch the response. */
export class Answer {
  constructor(readonly send: (response: Response) => void) {}
}

export function redirect(url: string): Answer {
  return new Answer((response) => response.status(303).location(url).end());
}

export function noContent(): Answer {
  return new Answer((response) => response.status(204).end());
}

export function content(type: string, body: string | Buffer, status = 200): Answer {
  return new Answer((response) =>
    response.status(status).set(retryAdvice(status)).type(type).end(body),
  );
}

export function retryAdvice(status: number): Record<string, string> {
  // Long enough for this node to give back what the request has spent, before another is asked.
  if (status === 503) return { 'Retry-After': '5' };
  // RFC 6585, 4. A fixed wait, which tells a guesser nothing of when a limit's window ends.
  return status === 429 ? { 'Retry-After': '60' } : {};
}

export function withHeaders(answer: Answer, headers: Record<string, string>): Answer {
  return new Answer((response) => answer.send(response.set(headers)));
}
