//! The six C functions of Z3 that we call.
#![allow(unsafe_code, reason = "Z3 is a C library that is loaded at run time")]

use std::ffi::{CStr, CString, OsStr, c_char, c_void};
use std::mem::ManuallyDrop;
use std::sync::Arc;

use crate::SolverError;

type Handle = *mut c_void;
type ErrorHandler = Option<unsafe extern "C" fn(Handle, u32)>;

pub(crate) struct Library {
    mk_context: unsafe extern "C" fn(Handle) -> Handle,
    del_context: unsafe extern "C" fn(Handle),
    set_error_handler: unsafe extern "C" fn(Handle, ErrorHandler),
    get_error_code: unsafe extern "C" fn(Handle) -> u32,
    eval: unsafe extern "C" fn(Handle, *const c_char) -> *const c_char,
    full_version: unsafe extern "C" fn() -> *const c_char,
    // Never unloaded: Z3's timer threads outlive its contexts.
    _code: ManuallyDrop<libloading::Library>,
}

impl Library {
    pub(crate) fn open(path: &OsStr) -> Result<Self, libloading::Error> {
        // SAFETY: loading runs the library's initialisers, which for Z3 have no preconditions.
        // Each pointer has the signature that `z3_api.h` declares, and `_code` keeps it valid.
        unsafe {
            let code = libloading::Library::new(path)?;
            Ok(Self {
                mk_context: *code.get("Z3_mk_context")?,
                del_context: *code.get("Z3_del_context")?,
                set_error_handler: *code.get("Z3_set_error_handler")?,
                get_error_code: *code.get("Z3_get_error_code")?,
                eval: *code.get("Z3_eval_smtlib2_string")?,
                full_version: *code.get("Z3_get_full_version")?,
                _code: ManuallyDrop::new(code),
            })
        }
    }

    pub(crate) fn version(&self) -> String {
        // SAFETY: the function takes nothing and returns a static C string.
        unsafe { copy((self.full_version)()) }.unwrap_or_default()
    }
}

pub(crate) struct Context {
    library: Arc<Library>,
    handle: Handle,
}

// SAFETY: a Z3 context may move between threads if one uses it at a time, which `&mut` ensures.
unsafe impl Send for Context {}

impl Context {
    pub(crate) fn new(library: &Arc<Library>) -> Result<Self, SolverError> {
        // SAFETY: a null configuration selects Z3's defaults.
        let handle = unsafe { (library.mk_context)(std::ptr::null_mut()) };
        if handle.is_null() {
            return Err(failed("no context could be made"));
        }
        // SAFETY: the handle is live. Z3's own handler would end the process on an error.
        unsafe { (library.set_error_handler)(handle, None) };
        Ok(Self {
            library: Arc::clone(library),
            handle,
        })
    }

    /// Runs SMT-LIB commands and returns what they printed, errors included.
    pub(crate) fn eval(&mut self, script: &str) -> Result<String, SolverError> {
        let script = CString::new(script).map_err(|_| failed("the query holds a NUL"))?;
        // SAFETY: the handle is live and exclusively ours. The result stays valid until the next
        // call on this context, and is copied before that.
        let (output, code) = unsafe {
            let output = copy((self.library.eval)(self.handle, script.as_ptr()));
            (output, (self.library.get_error_code)(self.handle))
        };
        match output {
            Some(output) if code == 0 || output.contains("(error") => Ok(output),
            _ => Err(failed(&format!("error code {code}"))),
        }
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: the handle is live and is not used again.
        unsafe { (self.library.del_context)(self.handle) }
    }
}

/// # Safety
/// `text` is null or points to a NUL-terminated string.
unsafe fn copy(text: *const c_char) -> Option<String> {
    // SAFETY: the caller's promise, with null ruled out here.
    (!text.is_null()).then(|| {
        unsafe { CStr::from_ptr(text) }
            .to_string_lossy()
            .into_owned()
    })
}

fn failed(output: &str) -> SolverError {
    SolverError::Failed {
        output: output.to_owned(),
    }
}
