import { type ConfigStore, rightOn } from '@tocsin/config';
import { type Alert, type Kind, type MonitoringEvent, Right } from '@tocsin/model';

/** Stands for a user whom the reader of a message may not see, as in Zabbix. */
export const INACCESSIBLE_USER = 'Inaccessible user';

/** What the recipient of a message may read. A command has no recipient, and gets everything. */
export class ReaderRights {
  readonly #userid: number;

  constructor(
    private readonly config: ConfigStore,
    { alert }: { readonly alert?: Alert },
  ) {
    this.#userid = alert?.userid ?? 0;
  }

  mayRead(kind: Kind, id: number): boolean {
    const { tables } = this.config;
    const access = this.config.accessOf(this.#userid);
    if (!access) return this.#userid === 0;
    return access.isSuperAdmin || (tables[kind].has(id) && rightOn(access, tables, kind, id) >= Right.read);
  }

  maySee(problem: MonitoringEvent): boolean {
    const access = this.config.accessOf(this.#userid);
    return access ? !access.whyPermissionsHide(problem) : this.#userid === 0;
  }
}
