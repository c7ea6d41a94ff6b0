/** Reads a tool's own configuration file into the few keys that matter here. */
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { explain, refuse } from "../../internal/core/refusal.ts"
import { readTextFile } from "../textFile.ts"

type Parse = (text: string) => Result.Result<unknown, unknown>

const orRefuse = <A>(path: string, result: Result.Result<A, unknown>): A =>
  Result.getOrElse(result, (error) => refuse(`${path}: ${explain(error).replace(/\s*\n\s*/g, " ")}`))

export const parseFile = (path: string, parse: Parse): unknown => orRefuse(path, parse(readTextFile(path)))

export const decodeFile = <A>(path: string, parse: Parse, schema: Schema.Codec<A, unknown>): A =>
  orRefuse(path, Schema.decodeUnknownResult(schema)(parseFile(path, parse)))
