/** Makes the classes of `Exceptable.Class`. */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"
import * as SchemaParser from "effect/SchemaParser"
import { withoutStack } from "../core/errors.ts"
import { type ErrorSpec, ErrorSpecId, errorSpecOf } from "../core/errorSpec.ts"
import { messageTemplate } from "../core/messageTemplate.ts"
import { attempt, Refusal } from "../core/refusal.ts"
import { parseName } from "../text/identifiers.ts"
import { sameName } from "../text/names.ts"
import { raisedData } from "./raisedData.ts"

interface Options {
  readonly code?: string | undefined
  readonly constraint?: string | ReadonlyArray<string> | undefined
  readonly table?: string | undefined
  readonly message?: string | ReadonlyArray<string> | undefined
  readonly fields?: { readonly [key: string]: Schema.ConstraintCodec<unknown, unknown> } | undefined
  readonly parent?: { readonly [ErrorSpecId]: unknown } | undefined
  readonly description?: string | undefined
}

type ErrorConstructor = new (properties: object, options?: Schema.MakeOptions) => Error

const specs = new WeakMap<object, ErrorSpec>()

/** An empty list is refused, because it would leave `code` to match alone. */
const listOf = (name: string, option: string, given: Options["message"]): ReadonlyArray<string> => {
  if (given === undefined) return []
  const list = [given].flat()
  if (list.length > 0 && list.every((item) => typeof item === "string")) return list
  throw new TypeError(`${name}: ${option} is a string, or a list of at least one`)
}

/** The name is taken both as the catalog has it and as SQL spells it. */
const tableMatcher = (given: string): ErrorSpec["isTable"] => {
  const parsed = attempt(() => parseName(given))
  const names = [{ schema: undefined, name: given }, ...(parsed instanceof Refusal ? [] : [parsed])]
  return (schema, table) =>
    names.some((one) => sameName(one.name, table) && (one.schema === undefined || sameName(one.schema, schema ?? "")))
}

/** The result is whatever class type the caller states. */
export const makeErrorClass = <Result>(name: string, options: Options): Result => {
  const { code, description, fields = {}, parent, table } = options
  const constraints = listOf(name, "constraint", options.constraint)
  const messages = listOf(name, "message", options.message).map(messageTemplate)
  if (table !== undefined && constraints.length === 0)
    throw new TypeError(`${name}: table needs a constraint to narrow`)
  const Base = Schema.TaggedError<object>()(name, { ...fields, message: Schema.String }) as unknown as ErrorConstructor

  const specFor = (Self: ErrorConstructor): ErrorSpec => {
    const codec = Schema.toCodecJson(Schema.Struct(fields))
    const [decode, jsonForm] = [SchemaParser.decodeUnknownEffect(codec), SchemaAST.toEncoded(codec.ast)]
    const hasFields = Object.keys(fields).length > 0
    return {
      name,
      code,
      constraints,
      isTable: table === undefined ? undefined : tableMatcher(table),
      messages,
      description,
      parent: parent && errorSpecOf(parent),
      make: (message, cause) =>
        Effect.mapEager(decode(hasFields ? raisedData(cause.detail, jsonForm) : {}), (decoded) =>
          Object.defineProperty(
            withoutStack(() => new Self({ ...decoded, message })),
            "cause",
            { value: cause, configurable: true }
          )
        )
    }
  }

  // A getter, because only there is the user's own subclass known.
  return Object.defineProperty(Base, ErrorSpecId, {
    get(this: ErrorConstructor): ErrorSpec {
      if (!specs.has(this)) specs.set(this, specFor(this))
      return specs.get(this)!
    }
  }) as Result
}
