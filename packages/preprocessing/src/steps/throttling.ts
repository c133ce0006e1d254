import { createHash } from 'node:crypto';
import { parseDuration, type Value } from '@tocsin/model';
import { DECIMAL, parseNumeric } from '../numbers.ts';
import { Failure, type Step, type StepKind } from '../step.ts';

const MAX_KEPT_LENGTH = 64;

/** Equal for the spellings of one number. It is small, and holds on to no batch, as memories last and are saved. */
function fingerprint(value: Value): Value {
  if (typeof value !== 'string') return value;
  if (value.length > MAX_KEPT_LENGTH) return createHash('sha256').update(value).digest('base64');
  return (DECIMAL.test(value) ? parseNumeric(value) : undefined) ?? Buffer.from(value).toString();
}

function throttle(place: number, heartbeatSeconds: number): Step {
  return (value, clock, ns, memory) => {
    const [last, current] = [memory[place], fingerprint(value)];
    if (last?.value === current && clock - last.clock < heartbeatSeconds) return undefined;
    memory[place] = { value: current, clock, ns };
    return value;
  };
}

export const discardUnchanged: StepKind = {
  label: 'discard unchanged',
  remembers: true,
  compile: ({ place }) => throttle(place, Infinity),
};

export const discardUnchangedWithHeartbeat: StepKind = {
  label: 'discard unchanged with heartbeat',
  remembers: true,
  compile({ params, place }) {
    const seconds = parseDuration(params.trim());
    return seconds ? throttle(place, seconds) : new Failure('the heartbeat must be a time such as 30s or 1h');
  },
};
