// A "source" is the name of the collector that sent a batch: a proxy's escaped name, or one of the constants below.
// It is the last token of the batch's subject, which NATS permissions bind to a proxy's credentials.

/** The collectors of all servers, which count as one. */
export const SERVER_SOURCE = '=server';

/** An engine that forwards preprocessed values to the partition of a trigger that uses them. */
export const ENGINE_SOURCE = '=engine';

/** An engine that sends its own partition the results of calculated items. */
export const CALCULATED_SOURCE = '=formula';

/** A server that stores the batches of several proxies as one bundle. Each batch in it has its own source. */
export const RELAY_SOURCE = '=relay';

/** A proxy's name, escaped so that it is one token of a subject. */
export function sourceOf(proxyName: string): string {
  return proxyName.replace(/[^\w-]/g, (character) => `%${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** The inverse of `sourceOf`. */
export function proxyNameOf(source: string): string {
  return source.replace(/%([\da-f]{2})/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));
}
