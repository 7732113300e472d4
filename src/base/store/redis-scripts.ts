/**
 * A full Redis refuses a script only at its first write, and only if that can take memory. So this
 * first deletes a key that never exists, which must be given as the last.
 */
export const evenIfFull = (script: string): string => `redis.call('DEL', KEYS[#KEYS]) ${script}`;

export const SET = `redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])`;

export const KEEP_EPOCH = `
  local epoch = redis.call('GET', KEYS[1]) or ARGV[1]
  redis.call('SET', KEYS[1], epoch, 'PX', ARGV[2])
  return epoch`;

export const ADD = `
  local epoch = redis.call('GET', KEYS[2])
  if not epoch or tonumber(epoch) > tonumber(ARGV[3]) then return 'forgot' end
  return redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2], 'NX') and 'added' or 'exists'`;

/** `GETDEL` came with Redis 6.2. */
export const TAKE = `
  local value = redis.pcall('GETDEL', KEYS[1])
  if type(value) ~= 'table' then return value end
  value = redis.call('GET', KEYS[1])
  redis.call('DEL', KEYS[1])
  return value`;

export const REPLACE = `
  if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
  redis.call('SET', KEYS[1], ARGV[2], 'KEEPTTL')
  return 1`;

export const INCREMENT = `
  redis.call('SET', KEYS[1], 0, 'PX', ARGV[2], 'NX')
  local count = redis.call('INCRBY', KEYS[1], ARGV[1])
  if count == 0 then redis.call('DEL', KEYS[1]) end
  return count`;

/** It adds before it prunes: a full Redis refuses only a script's first write. */
export const ENLIST = `
  redis.call('ZADD', KEYS[1], ARGV[2] + ARGV[3], ARGV[1])
  redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', ARGV[2])
  if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[3]) then redis.call('PEXPIRE', KEYS[1], ARGV[3]) end
  return redis.call('ZCARD', KEYS[1])`;

/** Each command that a sign-in needs, on a key that does not outlast the script. */
export const TRY_COMMANDS = `
  redis.call('SET', KEYS[1], 0, 'PX', 1000)
  redis.call('SET', KEYS[1], 1, 'KEEPTTL')
  redis.call('INCRBY', KEYS[1], 1)
  redis.call('PEXPIRE', KEYS[1], 1000)
  ${TAKE}`;

export const TRY_LIST_COMMANDS = `
  redis.call('ZADD', KEYS[1], 0, 'probe')
  redis.call('PEXPIRE', KEYS[1], 1000)
  redis.call('PTTL', KEYS[1])
  redis.call('ZRANGEBYSCORE', KEYS[1], 0, 0)
  redis.call('ZREMRANGEBYSCORE', KEYS[1], 1, 1)
  redis.call('ZCARD', KEYS[1])
  redis.call('ZREM', KEYS[1], 'probe')`;

/** Both the value and ARGV[2] are pairs of an instant and an amount, as in `60000:512 64000:-80`. */
export const TALLY = `
  local now, sums, left, total, last = tonumber(ARGV[1]), {}, {}, 0, 0
  local pairsOfBoth = (redis.call('GET', KEYS[1]) or '') .. ' ' .. ARGV[2]
  for instant, amount in string.gmatch(pairsOfBoth, '(%d+):(%-?%d+)') do
    sums[instant] = (sums[instant] or 0) + amount
  end
  for instant, sum in pairs(sums) do
    if tonumber(instant) > now and sum ~= 0 then
      table.insert(left, string.format('%s:%.0f', instant, sum))
      total, last = total + math.max(0, sum), math.max(last, tonumber(instant))
    end
  end
  if last == 0 then redis.call('DEL', KEYS[1]) return 0 end
  redis.call('SET', KEYS[1], table.concat(left, ' '), 'PX', string.format('%.0f', last - now))
  return total`;
