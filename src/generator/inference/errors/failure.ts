/** One way in which a statement can fail, and what becomes of it in a caller or a handler. */
import type { Registry } from "../../../internal/catalog/registry.ts"
import { codeOfCondition, conditionOfCode, isSqlState } from "../../../internal/text/conditions.ts"
import { exceptionName } from "../../../internal/text/exceptions.ts"
import type { ConstraintName } from "./constraints.ts"
import {
  anyText,
  asText,
  closed,
  concatenations,
  constantOf,
  isOpen,
  isTelling,
  isText,
  objectOf,
  type Slot,
  slotOf,
  type Text,
  tidy,
  unknownText,
  type Value
} from "./text.ts"

export interface Failure {
  /** `undefined` if only the code is given. */
  readonly message: Text | undefined
  /** A SQLSTATE or a condition's name. `undefined` for `exceptable.raise`, which takes it from the registry. */
  readonly code: Text | undefined
  readonly detail: Value
  readonly constraint?: ConstraintName | undefined
  /** It may be put off until the commit, where no handler sees it. */
  readonly deferred?: boolean | undefined
}

/** The code of a `RAISE` that gives none. */
export const plainCode = "P0001"

/** What `exceptable.raise` does. */
export const exception = (name: Text, detail: Value = null): Failure => ({
  message: tidy([...name, "::", anyText]),
  code: undefined,
  detail
})

export const bareCode = (code: string): Failure => ({ message: undefined, code: [code], detail: null })

/** The original Exceptable registers any text as a name. */
export const exceptionOf = ({ code, message: [start] = [] }: Failure): string | undefined => {
  if (typeof start !== "string") return undefined
  return code === undefined && start.endsWith("::") ? start.slice(0, -2) : exceptionName(start)
}

/** `undefined` if it is computed. */
export const codeOf = (failure: Failure, registry: Registry): string | undefined => {
  if (failure.code === undefined) {
    const name = exceptionOf(failure)
    return name && (registry.get(name)?.sqlstate ?? plainCode)
  }
  const code = constantOf(failure.code) ?? ""
  return isSqlState(code) ? code : codeOfCondition(code)
}

/** A condition whose code ends in 000 stands for its whole class. */
const catchesCode = (condition: string, code: string): boolean =>
  condition === "others"
    ? !["57014", "P0004"].includes(code)
    : [code, `${code.slice(0, 2)}000`].some((one) => condition === one || condition === conditionOfCode.get(one))

/** `undefined` if that depends on a computed code. */
export const isCaught = (conditions: ReadonlyArray<string>, code: string | undefined): boolean | undefined =>
  code === undefined
    ? conditions.includes("others") || undefined
    : conditions.some((condition) => catchesCode(condition, code))

export const slotsOf = ({ code, detail, message }: Failure): ReadonlyArray<Slot> =>
  [message ?? null, code ?? null, detail].flatMap((value) =>
    isText(value) && isOpen(value) ? value.filter((part) => typeof part === "number") : []
  )

export type Binding = (slot: Slot) => ReadonlyArray<Value>

/** A text grows only from a lone slot, so that a routine that passes `message || '.'` to itself comes to an end. */
const fillText = (text: Text, bind: Binding): ReadonlyArray<Value> => {
  const slot = slotOf(text)
  if (slot !== undefined) return bind(slot)
  const inside = (value: Value): Value => (slotOf(value) === undefined ? closed(asText(value)) : value)
  return concatenations(text.map((part) => (typeof part === "string" ? [[part]] : bind(part).map(inside)))).map(
    (filled) => (isTelling(filled) ? closed(filled) : filled)
  )
}

/** The failures made of one alternative for each part. A NULL for an option of `RAISE` is another error altogether. */
export const combinations = (
  messages: ReadonlyArray<Value> | undefined,
  codes: ReadonlyArray<Value> | undefined,
  details: ReadonlyArray<Value> | undefined
): ReadonlyArray<Failure> => {
  const texts = (values: ReadonlyArray<Value> | undefined): ReadonlyArray<Text | undefined> =>
    values?.flatMap((value) => (value === null ? [] : [asText(value)])) ?? [undefined]
  const given = details?.filter((detail) => detail !== null || codes === undefined) ?? [null]
  return texts(messages).flatMap((message) =>
    texts(codes).flatMap((code) => given.map((detail) => ({ message, code, detail: asDetail(detail) })))
  )
}

/** Of a detail, all that matters is whether it may be JSON, and then its fields. */
const asDetail = (value: Value): Value => {
  if (!isText(value) || slotOf(value) !== undefined) return value
  const [first = "-"] = value
  return typeof first === "string" && /^\s*(?![\s{["\d-]|true|false)./.test(first)
    ? null
    : (objectOf(value) ?? unknownText)
}

/** With what a call passes, or a handler caught, in its slots. */
export const fill = (failure: Failure, bind: Binding): ReadonlyArray<Failure> => {
  if (slotsOf(failure).length === 0) return [failure]
  const { code, deferred, detail, message } = failure
  const filled = (value: Value): ReadonlyArray<Value> =>
    isText(value) && isOpen(value) ? fillText(value, bind) : [value]
  return combinations(
    message && filled(message),
    code && filled(code),
    detail === null ? undefined : filled(detail)
  ).map((one) => ({ ...one, deferred }))
}
