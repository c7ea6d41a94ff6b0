/** Which strings PostgreSQL can hold, and their order. */
import { refuse } from "../core/refusal.ts"

/** Encoding to UTF-8 would turn a lone surrogate into U+FFFD, and PostgreSQL text cannot hold a NUL. */
export const checkText = (text: string): string => {
  if (text.includes("\0")) refuse("PostgreSQL text cannot hold a NUL character. Send bytes as bytea")
  if (!text.isWellFormed()) refuse("the string has a lone surrogate, which UTF-8 cannot hold")
  return text
}

/** Orders by code unit, so the same in every locale. */
export const compareText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0)
