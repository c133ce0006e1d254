import { Encryption, entities, InvalidInput, SEVERITY_NAMES } from '@tocsin/model';
import { type Context, forSuperAdmins, forUsers, type Method, type Methods } from '../context.ts';
import { readParams } from '../get/options.ts';

const AUTOREGISTRATION = ['tls_accept', 'tls_psk_identity', 'tls_psk'];
const FIXED = Object.fromEntries(SEVERITY_NAMES.map((name, severity) => [`severity_name_${severity}`, name]));

/** A client may send back what it has read. */
const isFixedAt = (name: string, value: unknown): boolean => FIXED[name] === value;

export function settingsMethods({ config }: Context): Methods {
  const updating = (names: readonly string[], reply: (changed: string[]) => unknown): Method =>
    forSuperAdmins(async (params, { origin }) => {
      const given = Object.fromEntries(
        Object.entries(readParams(params).params).filter(([name, value]) => !isFixedAt(name, value)),
      );
      const stray = Object.keys(given).find((name) => !names.includes(name));
      if (stray !== undefined) throw new InvalidInput(`Tocsin has no such setting, only ${names.join(', ')}`, [stray]);
      await config.write(origin, (transaction) => {
        transaction.update('installation', 1, entities.installation.parsePatch(given));
        const {
          tls_accept: accepted,
          tls_psk: key,
          tls_psk_identity: identity,
        } = transaction.tables.installation.get(1);
        if (accepted & Encryption.PSK && (key === '' || identity === ''))
          throw new InvalidInput('a pre-shared key needs both tls_psk_identity and tls_psk');
      });
      return reply(Object.keys(given));
    });
  return {
    'settings.get': forUsers(() => ({
      url: config.tables.installation.get(1).url,
      ...FIXED,
    })),
    'settings.update': updating(['url'], (changed) => changed),
    'autoregistration.get': forSuperAdmins(() => ({
      tls_accept: String(config.tables.installation.get(1).tls_accept),
    })),
    'autoregistration.update': updating(AUTOREGISTRATION, () => true),
    // Tocsin has none, and Ansible asks.
    'proxygroup.get': forUsers((params) => (readParams(params).options.countOutput ? '0' : [])),
  };
}
