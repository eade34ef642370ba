export const MOUNT = '/auth';

/** Below the mount. They are Spring Authorization Server's, so Nidam's APIs and clients fit. */
export const PROTOCOL_PATHS = {
  authorization: '/oauth2/authorize',
  token: '/oauth2/token',
  jwks: '/oauth2/jwks',
  introspection: '/oauth2/introspect',
  revocation: '/oauth2/revoke',
  userinfo: '/userinfo',
  end_session: '/connect/logout',
} as const;

export const AUTHORIZATION_PATH = MOUNT + PROTOCOL_PATHS.authorization;
export const PASSWORD_PATH = `${MOUNT}/password`;
export const PASSWORD_CHANGED_PATH = `${PASSWORD_PATH}/changed`;

/** Each attempt has a path of its own, and its cookie is sent nowhere else. */
export function loginPath(attempt: string): string {
  return `${MOUNT}/login/${attempt}`;
}

export function signUpPath(attempt: string): string {
  return `${loginPath(attempt)}/signup`;
}
