import type { RemoteTask } from '@tocsin/model';
import { z } from 'zod';

/** Marks a report that is the answer to an order, and holds the order's id. */
export const ANSWER_HEADER = 'Tocsin-Answer';
/** An answer is one message of NATS. */
export const MAX_ANSWER_LENGTH = 256 * 1024;

export interface Dispatch {
  readonly id: string;
  readonly order: RemoteTask;
}

export const answerSchema = z.union([z.object({ output: z.string() }), z.object({ error: z.string() })]);
