//! The body of every error.

use serde_json::json;

use crate::object::Object;

pub fn schema() -> Object {
    let detail = json!({
        "type": "object",
        "required": ["field", "code", "message"],
        "properties": {
            "field": {"type": "string", "description": "Where the fault is.", "examples": ["lines[2].quantity"]},
            "code": {
                "type": "string",
                "description": "`INVALID_ENUM_VALUE`, `TYPE_MISMATCH`, `REQUIRED_FIELD_MISSING`, `UNKNOWN_FIELD`, \
                    `CONSTRAINT_VIOLATION`, `READ_ONLY_FIELD` or `INVALID_REFERENCE`.",
            },
            "message": {"type": "string"},
            "received": {"type": "string", "description": "What was sent, shortened if it is long."},
        },
    });
    let error = json!({
        "type": "object",
        "required": ["code", "message", "correlationId", "details"],
        "properties": {
            "code": {"type": "string", "description": "What programs should test. Each response lists its codes."},
            "message": {"type": "string", "description": "For people; the wording may change."},
            "correlationId": {"type": "string", "description": "Finds the request in the server's logs."},
            "details": {"type": "array", "description": "Every fault in the input; may be empty.", "items": detail},
        },
    });
    Object::typed("object").with("required", vec!["error"]).with("properties", json!({"error": error}))
}
