import type { User } from '@tocsin/model';

/** Checks a username and password against one source of accounts. */
export interface AuthProvider {
  /** Resolves with the user, or with undefined if the username or the password is wrong. */
  authenticate(username: string, password: string): Promise<User | undefined>;
}
