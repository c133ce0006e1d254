import type { ReactNode } from 'react';
import { call, sessionToken } from '../data/api.ts';
import { useTask } from '../data/query.ts';
import icon from '../icon.svg';
import { Failure } from '../parts/page.tsx';

export const Brand = (): ReactNode => (
  <span className="brand">
    <img src={icon} alt="" width="24" height="24" />
    Tocsin
  </span>
);

export function SignIn(): ReactNode {
  const task = useTask();
  const signIn = async (form: FormData): Promise<void> =>
    sessionToken.set(await call('user.login', Object.fromEntries(form)));
  return (
    <main className="sign-in">
      <form
        className="card"
        onSubmit={(event) => (event.preventDefault(), task.run(() => signIn(new FormData(event.currentTarget))))}
      >
        <h1>
          <Brand />
        </h1>
        <label className="field">
          <span>User name</span>
          <input name="username" autoComplete="username" autoCapitalize="none" required autoFocus />
        </label>
        <label className="field">
          <span>Password</span>
          <input name="password" type="password" autoComplete="current-password" required />
        </label>
        <Failure error={task.error} />
        <button className="primary" disabled={task.isBusy}>
          Sign in
        </button>
        <small>The first user is Admin, with the password that the server was given or has printed.</small>
      </form>
    </main>
  );
}
