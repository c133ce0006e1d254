import { type ConfigStore, verifyPassword } from '@tocsin/config';
import type { User } from '@tocsin/model';
import type { AuthProvider } from './provider.ts';

/** Checks a password against the hash in Tocsin's own configuration. */
export class PasswordProvider implements AuthProvider {
  constructor(private readonly config: ConfigStore) {}

  async authenticate(username: string, password: string): Promise<User | undefined> {
    const [user] = this.config.tables.user.where('username', username);
    // The password is hashed for an unknown username too, so that timing does not reveal which users exist.
    return (await verifyPassword(password, user?.passwordHash)) ? user : undefined;
  }
}
