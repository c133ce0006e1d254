import type { StepKind } from '../step.ts';
import { changePerSecond, multiplier } from './arithmetic.ts';

/** By the code that the API gives each. */
export const STEP_KINDS: Readonly<Record<number, StepKind>> = {
  1: multiplier,
  10: changePerSecond,
};
