import type { RemoteTask } from '@tocsin/model';
import { z } from 'zod';

/** Marks a message on the heartbeat subject as the answer to a task, and holds the task's id. */
export const ANSWER_HEADER = 'Tocsin-Answer';
/** An answer must fit in one NATS message. */
export const MAX_ANSWER_LENGTH = 256 * 1024;

/** WIRE FORMAT: a task for a proxy. */
export interface TaskMessage {
  readonly id: string;
  /** The task. */
  readonly order: RemoteTask;
}

export const answerSchema = z.union([z.object({ output: z.string() }), z.object({ error: z.string() })]);
