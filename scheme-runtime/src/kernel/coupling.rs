//! One entry of the matrix that linearises a system.

/// The derivatives of one equation's right side by one unknown and by its derivatives.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Coupling {
    pub reaction: f64,
    pub velocity: [f64; 3],
    pub diffusion: [f64; 3],
    /// Of the mixed derivative that leaves each axis out.
    pub mixed: [f64; 3],
}
