import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type * as Schedule from "effect/Schedule"
import type { ErrorSpec } from "../core/errorSpec.ts"
import { at, checked, refuse } from "../core/refusal.ts"
import { checkText } from "../text/strings.ts"
import type { Untyped } from "../core/failure.ts"
import { sqlStateOf } from "../failure/serverErrors.ts"

export type SettingValue = string | number | bigint | boolean | Redacted.Redacted<string>

export interface Options {
  readonly isolation?: string | undefined
  readonly readOnly?: boolean | undefined
  readonly retry?: number | Schedule.Schedule<unknown> | undefined
  readonly settings?: Readonly<Record<string, SettingValue>> | undefined
  readonly errors?: ReadonlyArray<ErrorSpec> | undefined
  readonly replica?: boolean | undefined
}

export type Settings = ReadonlyArray<readonly [name: string, value: string | null]>

/** The innermost `Database.transaction`. One begun with a plain `sql.withTransaction` has none. */
export interface Frame {
  readonly outermost: Options
  /** The settings that decide what a name means, and the key that they make for plans. */
  readonly naming: Readonly<Record<string, string | null>>
  readonly scope: string
  /** The settings and the arguments so far that may hold a secret, which an error at COMMIT could repeat. */
  readonly secrets: Array<unknown>
}

export interface Transactions {
  readonly transaction: (effect: Untyped, options: Options) => Untyped
}

/** How a backend begins and ends. */
export interface Mechanism {
  readonly isOpen: (context: Context.Context<never>, frame: Frame | undefined) => boolean
  readonly outermost: (effect: Untyped, options: Options, settings: Settings, frame: Frame) => Untyped
  readonly savepoint: (effect: Untyped, options: Options, settings: Settings) => Untyped
}

const known = ["isolation", "readOnly", "retry", "settings", "errors", "replica"]
const levels = ["read committed", "repeatable read", "serializable"]

const settingText = (value: unknown): string => {
  const plain = Redacted.isRedacted(value) ? Redacted.value(value) : value
  return ["string", "number", "bigint", "boolean"].includes(typeof plain)
    ? checkText(String(plain))
    : refuse("expected a string, number or boolean")
}

const validate = (options: Options): Settings => {
  const { isolation, readOnly, replica, retry } = options
  const stranger = Object.keys(options).find((key) => !known.includes(key))
  if (stranger !== undefined) refuse(`there is no option ${stranger}. There are: ${known.join(", ")}`)
  if (isolation !== undefined && !levels.includes(isolation)) refuse(`isolation is one of: ${levels.join(", ")}`)
  if (typeof retry === "number" && !(retry >= 0 && Math.floor(retry) === retry))
    refuse("retry is a count or a Schedule")
  if (replica && readOnly === false) refuse("a transaction on the replica is read-only")
  return Object.entries(options.settings ?? {}).map(([name, value]) =>
    at(name, () => [checkText(name), settingText(value)])
  )
}

/** A savepoint has only the isolation, server, retries and COMMIT of the transaction around it. */
const validateNested = (options: Options, outermost: Options): void => {
  const unmet = {
    isolation: options.isolation !== undefined && options.isolation !== outermost.isolation,
    replica: options.replica !== undefined && options.replica !== (outermost.replica ?? false),
    retry: Boolean(options.retry) && !outermost.retry,
    errors: options.errors?.some((spec) => !outermost.errors?.includes(spec))
  }
  const [option] = Object.entries(unmet).find(([, isUnmet]) => isUnmet) ?? []
  if (option) refuse(`a nested transaction is a savepoint, which cannot honour ${option}. Give it to the outermost one`)
}

const isConflict = (error: unknown): boolean => ["40001", "40P01"].includes(sqlStateOf(error) ?? "")

const retried = (effect: Untyped, retry: Options["retry"]): Untyped => {
  if (!retry) return effect
  return Effect.retry(
    effect,
    typeof retry === "number" ? { while: isConflict, times: retry } : { while: isConflict, schedule: retry }
  )
}

const frameWithin = (parent: Frame | undefined, outermost: Options, settings: Settings): Frame => {
  const own = settings.filter(([name]) => ["role", "search_path"].includes(name.toLowerCase()))
  const naming = { ...parent?.naming, ...Object.fromEntries(own) }
  return {
    outermost,
    secrets: parent?.secrets ?? [outermost.settings],
    naming,
    scope: Object.keys(naming).length === 0 ? "" : JSON.stringify(naming)
  }
}

let backendCount = 0

/** The rules that hold for a server and for mocks alike. */
export const makeTransactions = (
  mechanism: Mechanism
): Transactions & { readonly current: Context.Reference<Frame | undefined> } => {
  const current = Context.Reference<Frame | undefined>(`simpycity/Transaction/${backendCount++}`, {
    defaultValue: () => undefined
  })
  const transaction: Transactions["transaction"] = (effect, options) =>
    Effect.withFiber((fiber) => {
      const parent = fiber.getRef(current)
      const nested = mechanism.isOpen(fiber.context, parent)
      const outermost = nested ? (parent?.outermost ?? {}) : options
      const validated = checked("Arguments", "Database.transaction", () => {
        const settings = validate(options)
        if (nested) validateNested(options, outermost)
        return settings
      })
      return Effect.flatMap(validated, (settings) => {
        const frame = frameWithin(nested ? parent : undefined, outermost, settings)
        const body = Effect.provideService(effect, current, frame)
        return nested
          ? mechanism.savepoint(body, options, settings)
          : retried(mechanism.outermost(body, options, settings, frame), options.retry)
      })
    })
  return { transaction, current }
}
