export type AuthFailure =
  /** The username or password is wrong, or the user is disabled. The caller must not learn which. */
  | 'invalid credentials'
  | 'locked out'
  | 'too many logins'
  /** NATS, which stores the sessions, is not connected. */
  | 'sessions unreachable'
  /** There is no token, or the API token is unknown or disabled, or its user is disabled. */
  | 'invalid token'
  | 'token expired'
  /** The session is unknown or has ended, or its user has been disabled or has a new password. */
  | 'session ended';

/** A refused login or token. The protocol that the caller speaks decides how `reason` is worded. */
export class AuthError extends Error {
  constructor(readonly reason: AuthFailure) {
    super(reason);
  }
}
