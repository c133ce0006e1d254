import { type ApiCall, ApiResponseError } from '@tocsin/api-client';
import { entities, type Entity, type Kind } from '@tocsin/model';

/** An object as either API returns it. */
export type ApiObject = Readonly<Record<string, string>>;
export const listIn = (object: object, name: string): ApiObject[] =>
  (object as Record<string, ApiObject[] | undefined>)[name] ?? [];

/** Something that could not be migrated, and what to do about it. */
export interface ManualStep {
  readonly what: string;
  readonly advice: string;
}

export interface MigrationOptions {
  /** Zabbix's API. It is only read. */
  readonly from: ApiCall;
  readonly to: ApiCall;
  readonly isDryRun: boolean;
  /** How much history and trends to migrate, in seconds. */
  readonly history: number;
  readonly trends: number;
  /** The steps that earlier runs have finished. `finish` records another. */
  readonly checklist: { has(step: string): boolean; finish(step: string): Promise<void> };
  readonly progress: (line: string) => void;
}

/** One run of a migration. */
export interface MigrationRun extends MigrationOptions {
  /** Zabbix's version, such as 6.04 for 6.4. */
  readonly version: number;
  readonly manualSteps: ManualStep[];
}

/** An object that the API refused, with the API's message. */
export interface Refused<T> {
  readonly entry: T;
  readonly cause: string;
}

/**
 * Runs `work` on all objects, and bisects a refused list so that one invalid object blocks no other. Returns the
 * refused objects.
 */
export async function bisectRefused<T>(
  objects: readonly T[],
  work: (batch: readonly T[]) => Promise<unknown>,
): Promise<Refused<T>[]> {
  if (objects.length === 0) return [];
  try {
    await work(objects);
    return [];
  } catch (error) {
    if (!(error instanceof ApiResponseError)) throw error;
    if (objects.length === 1) return [{ entry: objects[0]!, cause: error.message }];
    const half = Math.ceil(objects.length / 2);
    return [
      ...(await bisectRefused(objects.slice(0, half), work)),
      ...(await bisectRefused(objects.slice(half), work)),
    ];
  }
}

/** Zabbix 6.2 split template groups from host groups, and renamed the options that select them. */
export const hasTemplateGroups = (version: number): boolean => version >= 6.02;

/** The fields of an object that Tocsin's API accepts. */
export function writableFields(kind: Kind, object: object): Record<string, unknown> {
  const { fields } = entities[kind] as Entity;
  return Object.fromEntries(
    Object.entries(object).filter(([name]) => Object.hasOwn(fields, name) && !fields[name]!.managed && name !== 'uuid'),
  );
}
