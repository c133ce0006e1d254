import { Access, type Origin, type ReplicatedConfig } from '@tocsin/config';
import type { Kind } from '@tocsin/model';
import { getOrCreate } from '@tocsin/utils';

/**
 * Runs a `get` that may show passwords. Its result is returned only once the audit log has the objects whose passwords
 * it read.
 */
export async function withAuditedPasswords(
  config: ReplicatedConfig,
  origin: Origin & { readonly userid: number },
  run: (access: Access) => unknown,
): Promise<unknown> {
  const reads = new Map<Kind, Set<number>>();
  const result = await run(
    new Access(config.tables, origin.userid, (kind, id) => getOrCreate(reads, kind, () => new Set()).add(id)),
  );
  if (reads.size > 0) await config.auditCall(origin, 'read password', reads);
  return result;
}
