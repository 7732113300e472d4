import { EventEmitter } from 'node:events';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { RequestTurns } from '../../src/server/request-turns.ts';

describe('turns', () => {
  let turns, started;

  function request(name) {
    const response = new EventEmitter();
    turns.take(name[0], response, () => started.push(name));
    return response;
  }

  beforeEach(() => {
    vi.useFakeTimers();
    [turns, started] = [new RequestTurns(), []];
  });

  afterEach(() => vi.useRealTimers());

  it('hold nothing up while there is only one source', () => {
    for (const name of ['a1', 'a2', 'a3']) request(name);
    expect(started).toEqual(['a1', 'a2', 'a3']);
  });

  it("let another source in ahead of one source's many requests", () => {
    const [, first] = ['b1', 'a1', 'a2', 'a3', 'c1'].map(request);
    expect(started).toEqual(['b1', 'a1', 'c1']);
    first.emit('close');
    vi.advanceTimersByTime(1);
    expect(started).toEqual(['b1', 'a1', 'c1', 'a2']);
  });

  it.each([
    ['rest a source that makes most requests while another waits for its answer', false, 1],
    ['rest nobody once the others are answered', true, 3],
  ])('%s', (_, isAnswered, starts) => {
    request('b1').emit('close');
    for (let index = 0; index < 40; index++) request('a');
    while (started.length < 30) vi.advanceTimersByTime(1);
    const other = request('b2');
    if (isAnswered) other.emit('close');
    started = [];
    vi.advanceTimersByTime(isAnswered ? 15 : 20);
    expect(started).toHaveLength(starts);
  });

  it('do not let a slow request hold up those behind it', () => {
    for (const name of ['b1', 'a1', 'a2', 'a3']) request(name);
    vi.advanceTimersByTime(12);
    expect(started).toEqual(['b1', 'a1', 'a2', 'a3']);
  });
});
