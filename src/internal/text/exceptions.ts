/** How the name and ancestors of an exception travel in a server error. */

const namePattern = /^([\p{L}_][\p{L}\p{N}_.]*)::/u

/** `Name`, of a message `Name::text`. */
export const exceptionName = (message: string): string | undefined => namePattern.exec(message)?.[1]

/**
 * `exceptable.raise` lists an exception's ancestors, nearest first, in the error's data type field after this prefix.
 * The client could not look them up, because the error has aborted its transaction.
 */
export const ancestryPrefix = "exceptable:"

export const parseAncestry = (dataType: string | undefined): ReadonlyArray<string> | undefined =>
  dataType?.startsWith(ancestryPrefix) ? dataType.slice(ancestryPrefix.length).split("::").filter(Boolean) : undefined
