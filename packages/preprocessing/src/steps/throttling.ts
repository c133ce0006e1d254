import { createHash } from 'node:crypto';
import { parseDuration, type Value } from '@tocsin/model';
import { DECIMAL, parseNumeric } from '../numbers.ts';
import { Failure, type Step, type StepKind } from '../step.ts';

const MAX_KEPT_LENGTH = 64;

/**
 * Equal for all spellings of one number. Step state lives long and is checkpointed, so the result is small, and is
 * a copy: a sliced string would keep its whole batch in memory.
 */
function fingerprint(value: Value): Value {
  if (typeof value !== 'string') return value;
  if (value.length > MAX_KEPT_LENGTH) return createHash('sha256').update(value).digest('base64');
  return (DECIMAL.test(value) ? parseNumeric(value) : undefined) ?? Buffer.from(value).toString();
}

function throttle(index: number, heartbeatSeconds: number): Step {
  return (value, clock, ns, state) => {
    const previous = state[index];
    const current = fingerprint(value);
    // Without the `abs`, one value dated ahead would silence the heartbeat until that date.
    if (previous?.value === current && Math.abs(clock - previous.clock) < heartbeatSeconds) return undefined;
    state[index] = { value: current, clock, ns };
    return value;
  };
}

export const discardUnchanged: StepKind = {
  label: 'discard unchanged',
  isStateful: true,
  compile: ({ index }) => throttle(index, Infinity),
};

export const discardUnchangedWithHeartbeat: StepKind = {
  label: 'discard unchanged with heartbeat',
  isStateful: true,
  compile({ params, index }) {
    const seconds = parseDuration(params.trim());
    return seconds ? throttle(index, seconds) : new Failure('the heartbeat must be a time such as 30s or 1h');
  },
};
