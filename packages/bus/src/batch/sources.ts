/** Who sent a batch is the last token of its subject, which NATS permissions bind to a proxy's credentials. */
export const SERVER_SOURCE = '=server';

/** An engine that passes on values, already preprocessed, to the partition of a trigger that needs them. */
export const ENGINE_SOURCE = '=engine';

/** An engine that sends its own partition the results of calculated items. */
export const FORMULA_SOURCE = '=formula';

/** A proxy's name as one token of a subject. */
export function sourceOf(proxyName: string): string {
  return proxyName.replace(/[^\w-]/g, (character) => `%${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

export function proxyNameOf(source: string): string {
  return source.replace(/%([\da-f]{2})/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));
}
