import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Brand } from '../../components/brand.tsx';
import { ErrorMessage } from '../../components/page.tsx';
import { call, sessionToken } from '../../data/api.ts';

export function SignInPage(): ReactNode {
  const login = useMutation({
    mutationFn: (form: FormData) => call<string>('user.login', Object.fromEntries(form)),
    onSuccess: (token) => sessionToken.set(token),
  });
  return (
    <main className="sign-in">
      <form
        className="card"
        onSubmit={(event) => {
          event.preventDefault();
          login.mutate(new FormData(event.currentTarget));
        }}
      >
        <h1>
          <Brand />
        </h1>
        <label className="field">
          <span>Username</span>
          <input name="username" autoComplete="username" autoCapitalize="none" required autoFocus />
        </label>
        <label className="field">
          <span>Password</span>
          <input name="password" type="password" autoComplete="current-password" required />
        </label>
        <ErrorMessage error={login.error} />
        <button className="primary" disabled={login.isPending}>
          Sign in
        </button>
        <small>
          The first user is Admin, with the password that the server was started with, or printed at its first start.
        </small>
      </form>
    </main>
  );
}
