import { type ApiCall, ApiRefusal } from '@tocsin/api-client';
import { entities, type Entity, type Kind } from '@tocsin/model';

/** An object as the API of either side shows it. */
export type ApiObject = Readonly<Record<string, string>>;
export const listIn = (object: object, name: string): ApiObject[] =>
  (object as Record<string, ApiObject[] | undefined>)[name] ?? [];

/** What could not be carried, and what to do about it. */
export interface ManualStep {
  readonly what: string;
  readonly advice: string;
}

export interface MigrationOptions {
  /** The source is only ever read. */
  readonly from: ApiCall;
  readonly to: ApiCall;
  readonly isDryRun: boolean;
  /** How far back to carry each, in seconds. */
  readonly history: number;
  readonly trends: number;
  /** Steps that an earlier run has finished. `finish` notes another. */
  readonly checklist: { has(step: string): boolean; finish(step: string): Promise<void> };
  readonly progress: (line: string) => void;
}

/** One run of a migration. */
export interface MigrationRun extends MigrationOptions {
  /** Of the source, such as 6.04 for 6.4. */
  readonly version: number;
  readonly leftovers: ManualStep[];
}

/** Tries all at once, and where that is refused each half, so that one faulty object keeps out no other. Returns those refused. */
export async function inHalves<T>(
  all: readonly T[],
  work: (some: readonly T[]) => Promise<unknown>,
): Promise<{ one: T; cause: string }[]> {
  if (all.length === 0) return [];
  try {
    await work(all);
    return [];
  } catch (error) {
    if (!(error instanceof ApiRefusal)) throw error;
    if (all.length === 1) return [{ one: all[0]!, cause: error.message }];
    const half = Math.ceil(all.length / 2);
    return [...(await inHalves(all.slice(0, half), work)), ...(await inHalves(all.slice(half), work))];
  }
}

/** The fields of an object that its kind takes in Tocsin. */
export function writableFields(kind: Kind, object: object): Record<string, unknown> {
  const { fields } = entities[kind] as Entity;
  return Object.fromEntries(
    Object.entries(object).filter(([name]) => Object.hasOwn(fields, name) && !fields[name]!.managed && name !== 'uuid'),
  );
}
