/** The keys under which schemas carry what this library needs. They are strings, so that two copies of it agree. */
import type { ModelConstructor } from "./tracking.ts"

export const modelAnnotation = "~simpycity/model"

export interface ModelAnnotation {
  readonly pgType: string | undefined
  readonly Class: ModelConstructor
}

/** On the key of an argument or field: its name in SQL, where no rule leads from the key to that. */
export const sqlNameAnnotation = "sqlName"

/** On the `Pg` schemas: which one it is. */
export const pgAnnotation = "~simpycity/pg"

export type PgSchemaKind = "instant" | "interval" | "range" | "jsonText" | "jsonOf"
