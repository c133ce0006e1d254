// The entry point of a ParserPool's threads.
import { messageOf } from '@tocsin/runtime';
import type * as documents from './document-jobs.ts';
import * as patterns from './pattern-jobs.ts';

export type Jobs = typeof patterns & typeof documents;
export type JobName = keyof Jobs;
/** `ms` is the job's own time, without any wait for a thread. */
export type JobReply = { readonly ms: number } & ({ readonly output: unknown } | { readonly error: string });

export default async function run({ name, input }: { name: JobName; input: never }): Promise<JobReply> {
  // The parsers of JSON and XML are large, and a thread that only matches patterns does without them.
  const jobs = (name in patterns ? patterns : await import('./document-jobs.ts')) as Jobs;
  const start = performance.now();
  try {
    const output = jobs[name](input);
    return { output, ms: performance.now() - start };
  } catch (error) {
    return { error: messageOf(error), ms: performance.now() - start };
  }
}
